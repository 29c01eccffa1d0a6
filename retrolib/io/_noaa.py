def is_noaa(text):
    return False


def read_noaa(name, text):
    raise NotImplementedError
