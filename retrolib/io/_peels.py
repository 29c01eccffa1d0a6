def looks_like_peels(sheet):
    return False
