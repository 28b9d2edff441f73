"""Programs that read and write files: --template, --copy, --result and --read."""
