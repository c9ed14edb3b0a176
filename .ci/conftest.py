from studies import no_real_ocean  # noqa: F401
