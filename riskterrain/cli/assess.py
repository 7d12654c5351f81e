def assess() -> None:
    pass
