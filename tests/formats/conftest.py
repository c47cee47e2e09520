from tests.loading.harness import store  # noqa: F401
