import numpy as np

from pvar.charts import canvas
from pvar.charts.looks import color_of, look
from pvar.harness.records.describe import options


def test_the_built_in_estimators_have_colours_of_their_own():
    assert len(set(map(color_of, options("estimator")))) == len(options("estimator"))


def test_every_one_of_six_equal_curves_shows():
    def picture(labels):
        figure, axes = canvas.single((2.8, 2.1))
        for label in labels:
            axes.plot(np.arange(12), np.ones(12), **look(label))
        return canvas.png(figure, 50)

    labels = ["irga_robust", "irga_vamp", "gvar", "ar", "pool", "irga_vamp lags=4"]
    whole = picture(labels)
    assert all(picture([other for other in labels if other != gone]) != whole for gone in labels)
