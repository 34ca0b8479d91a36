EXAMPLE = ""


def flash() -> None:
    pass
