"""Arrays in, a figure out: the charts behind the reports and every `.plot()`.

`canvas` makes figures and their furniture, `marks` and `network` draw on given axes, and `views`
and `decompositions` give whole figures. None of them changes matplotlib's settings.
"""
