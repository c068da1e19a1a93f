"""The calls into C++: the user's arguments in, records and warnings out."""
