"""The dashboard at `/` and the API reference at `/docs`: static pages that use only the public JSON routes."""

from clarsta.dashboard.pages import install

__all__ = ["install"]
