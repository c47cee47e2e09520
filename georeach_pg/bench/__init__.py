"""The benchmark. `runner` takes each graph through `measuring`, and `reporting` presents the results."""
