import numpy as np
import pandas as pd

from exact_tv import Gaussian


def test_a_small_gaussian_shows_its_values():
    assert str(Gaussian([1, "1/3"], [[2, 0.5], [0.5, "1e400"]])).splitlines() == [
        "<Gaussian of dimension 2 and rank 2>",
        "       mean  cov 0  cov 1",
        "0         1      2    0.5",
        "1  0.333333    0.5  1e400",
    ]
    assert str(Gaussian(3, 4).repeat(10**18)).split()[-5:] == ["mean", "variance", "0", "3", "4"]


def test_a_notebook_gets_a_table_with_its_labels_escaped():
    page = Gaussian(pd.Series({"<b>": 1.5}), 4)._repr_html_()
    assert "<tr><th>&lt;b&gt;</th><td>1.5</td><td>4</td></tr>" in page


def test_a_large_gaussian_shows_only_its_size():
    large = Gaussian(np.zeros(11), 1)
    assert (str(large), large._repr_html_()) == (repr(large), "<p>Gaussian of dimension 11 and rank 11</p>")
