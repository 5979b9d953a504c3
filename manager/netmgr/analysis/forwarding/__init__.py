"""Where the routers' own tables send each address: loops, black holes and observed paths.

Every prefix that any router lists is a *column*: it stands for its addresses less those of the
longer prefixes inside it. All routers treat the addresses of one column alike, so judging each
column judges every address.
"""
