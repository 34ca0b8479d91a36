EXAMPLE = ""


def doctor() -> None:
    pass
