"""The use cases. Each is a function of the `Service` and the `Caller`, and knows neither HTTP nor SQL."""
