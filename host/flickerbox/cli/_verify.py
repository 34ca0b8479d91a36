EXAMPLE = ""


def verify() -> None:
    pass
