"""The text of stored models, which is never regenerated, in today's words."""


def in_todays_words(text):
    """Return a stored card's text with "bin" for its former "band". A space keeps the header's columns in place."""
    text = text.replace("take the first band from", "take the first bin from")
    return text.replace("bands and points", "bins and points ")
