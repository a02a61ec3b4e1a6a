class Estimate:
    pass


estimate_blur = None
