def is_asap(text):
    return False


def read_asap(name, text):
    raise NotImplementedError
