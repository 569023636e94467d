import io
import pickle
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from exact_tv import Gaussian
from exact_tv.errors import InputError
from exact_tv.formats.arrays.matlab import mat_variables
from exact_tv.formats.problems.parameters import source_from_options
from exact_tv.formats.problems.problem_files import load_problem
from tests.formats.support import saved, workbook

ARRAYS = {
    "mean1": np.array([0.1, -2]),
    "cov1": np.asfortranarray([[2, 0.5], [0.5, 1]], np.float32),
    "mean2": np.array([2**60 + 1, 3], ">i8"),
    "cov2": np.array([3, 4], np.uint8),
}
EXPECTED = Gaussian([0.1, -2], [[2, 0.5], [0.5, 1]]), Gaussian([2**60 + 1, 3], [3, 4])
SAVERS = {
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "packed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "a.mat": scipy.io.savemat,
    "packed.mat": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True, oned_as="column"),
}


def archive(folder, name, arrays):
    SAVERS[name](folder / name, arrays)
    return load_problem(folder / name)


def from_options(doubles=False, **given):
    given = {"mean1": "0,0", "cov1": "1,1", "mean2": "0,0", "cov2": "1,1"} | given
    source = source_from_options({name: str(value) for name, value in given.items()}, doubles)
    return pickle.loads(pickle.dumps(source)).load()


@pytest.mark.parametrize("name", SAVERS)
def test_archives(name, tmp_path):
    loaded = archive(tmp_path, name, ARRAYS | {"remark": "text", "cube": np.ones((9, 9, 9))})
    assert (loaded.p, loaded.q) == EXPECTED
    assert "not used: 'remark', 'cube'" in loaded.notes[0]


@pytest.mark.parametrize("name", ["a.mat", "packed.mat"])
def test_matlab_structs(name, tmp_path):
    sides = {side: {"mean": ARRAYS[f"mean{i}"], "cov": ARRAYS[f"cov{i}"]} for i, side in enumerate("pq", 1)}
    loaded = archive(tmp_path, name, sides)
    assert (loaded.p, loaded.q) == EXPECTED


def test_files_that_matlab_itself_wrote_are_read_as_scipy_reads_them():
    data = Path(scipy.io.__file__).parent / "matlab/tests/data"
    paths = [path for kind in ("double", "matrix", "minus") for path in data.glob(f"test{kind}_[5-7]*.mat")]
    if not paths:
        pytest.skip("this SciPy has no test data")
    for path in paths:
        for name, read in mat_variables(path.read_bytes(), path.name).items():
            assert np.array_equal(read(), scipy.io.loadmat(path)[name])


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


@pytest.mark.parametrize(
    ("name", "cov", "cause"),
    [
        ("a.npz", np.array([Trap()]), "never unpickled"),
        ("a.npz", np.array([1j, 1]), "real numbers"),
        ("a.npz", np.ones((2, 2, 2)), "shape"),
        ("a.npz", np.array([1, np.nan]), r"q \(mean2, cov2\).*finite"),
        ("a.mat", np.array([1j, 1]), "complex"),
        ("a.mat", np.array([1, "a"], object), "cell array"),
        ("a.mat", scipy.sparse.eye(2).tocsc(), "use full"),
    ],
)
def test_arrays_that_are_refused(name, cov, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        archive(tmp_path, name, ARRAYS | {"cov2": cov})


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_an_unknown_variable_gets_a_suggestion(name, tmp_path):
    with pytest.raises(InputError, match="'std1'; did you mean 'cov1'"):
        archive(tmp_path, name, {key.replace("cov", "std"): value for key, value in ARRAYS.items()})


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_cut_short_is_refused(name, tmp_path):
    archive(tmp_path, name, ARRAYS)
    data = (tmp_path / name).read_bytes()
    for length in range(1, len(data) - 7, 7):
        with pytest.raises(InputError):
            load_problem(saved(tmp_path, data[:length], name))


def test_other_versions_of_mat(tmp_path):
    scipy.io.savemat(tmp_path / "old.mat", {"mean1": 0.0}, format="4")
    for path in (tmp_path / "old.mat", saved(tmp_path, b"MATLAB 7.3".ljust(124) + b"\0\2IM", "new.mat")):
        with pytest.raises(InputError, match="-v7"):
            load_problem(path)


@pytest.mark.parametrize(
    "text", ["-0.1,1/3", "-0.1 1/3", "[-0.1, 1/3]", '[-1e-1, "1/3"]', "c(−1D-1, 1/3)", "[-.1;1/3]"]
)
def test_inline_vectors(text):
    assert from_options(mean1=text).p.mean == (Fraction(-1, 10), Fraction(1, 3))
    assert from_options(mean1=text, doubles=True).p.mean == (Fraction(-0.1), Fraction(1 / 3))


@pytest.mark.parametrize("text", ["2,1;1,3", "[[2, 1], [1, 3]]", "[2 1; 1 3]", "[[2. 1.]\n [1. 3.]]"])
def test_inline_matrices(text):
    assert from_options(cov1=text).p.cov == ((2, 1), (1, 3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5 2,5", "not both"),
        ("1,000", "thousands"),
        ("1,,2", "[1] is missing"),
        ("", "give a list"),
        ("[1,2", "give a list"),
        ("1,x", "[1] is 'x'"),
        ("nan", "finite"),
        ("absent.csv", "cannot read absent.csv"),
    ],
)
def test_bad_inline_values(text, cause):
    with pytest.raises(InputError, match="--mean1.*" + re.escape(cause)):
        from_options(mean1=text)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "2,-0.5\n-0.5,3\n",
        "2;-0,5\r\n-0,5;3\r\n".encode("utf-16"),
        "  2.0D+00\t−1/2\n\n −1/2   3\n",
        "# covariance\n2.000e+00 -5.0e-01\n-5.0e-01 3.0e+00\n",
        '"","V1","V2"\n"1",2,-0.5\n"2",-0.5,3\n',
        '"a" "b"\n"a" 2 -0.5\n"b" -0.5 3\n',
        pd.DataFrame([[2, -0.5], [-0.5, 3]]).to_csv(),
        "Covariance\n2.0 -0.5\n-0.5 3\n",
        "[[2, -0.5], [-0.5, 3]]",
        npy(np.array([[2, -0.5], [-0.5, 3]])),
    ],
    ids=lambda content: repr(content)[:20],
)
def test_matrix_files(content, tmp_path):
    assert from_options(cov1=saved(tmp_path, content)).p.cov == ((2, -0.5), (-0.5, 3))


def test_a_matrix_in_a_workbook(tmp_path):
    path = workbook(tmp_path / "a.xlsx", cov=[[2, -0.5], [-0.5, 3]])
    assert from_options(cov1=path).p.cov == ((2, -0.5), (-0.5, 3))


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2\n",
        "1.5\n2",
        "x,y\n1.5,2\n",
        "x,1.5\ny,2\n",
        '"","x"\n"1",1.5\n"2",2\n',
        ",0\nx,1.5\ny,2\n",
        "3/2\n2\n",
    ],
)
def test_vector_files(content, tmp_path):
    assert from_options(mean1=saved(tmp_path, content)).p.mean == (1.5, 2)


def test_named_coordinates_are_aligned_or_refused(tmp_path):
    mean = saved(tmp_path, "x,y\n1,2\n", "mean.csv")
    loaded = from_options(mean1=mean, cov1=saved(tmp_path, ",Y,X\nx,1,3\ny,4,1\n"))
    assert loaded.p == Gaussian([1, 2], [[3, 1], [1, 4]])
    assert any("by name" in note for note in loaded.notes)
    with pytest.raises(InputError, match="name their coordinates differently"):
        from_options(mean1=mean, mean2=saved(tmp_path, "y,z\n1,2\n"))


def test_a_second_array_in_a_npy_file_is_not_lost(tmp_path):
    with pytest.raises(InputError, match="data after its array"):
        from_options(mean1=saved(tmp_path, npy(np.ones(2)) * 2))


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("a.mat", "mu1 Sigma1 mu2 Sigma2"),
        ("a.npz", "mu0 sigma0 mu1 sigma1"),
        ("a.npz", "mean0 cov0 mean1 cov1"),
        ("a.npz", "mean_p cov_p mean_q cov_q"),
        ("a.mat", "p_mean p_cov q_mean q_cov"),
        ("a.npz", "m_1 C_1 m_2 C_2"),
    ],
)
def test_usual_names_of_variables(name, variables, tmp_path):
    arrays = (ARRAYS | {"cov2": np.diag([3, 4])}).values()
    loaded = archive(tmp_path, name, dict(zip(variables.split(), arrays, strict=True)) | {"n": 5})
    assert (loaded.p, loaded.q) == EXPECTED
    assert "are read as mean1, cov1" in loaded.notes[0]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ("mu1 sigma1 mu2 sigma2", "standard deviations"),
        ("mu1 cov1 mu2 cov2 m1", "has no mean1"),
        ("mu0 cov0 mu1 cov1 mu2 cov2", "has no mean1"),
    ],
)
def test_usual_names_that_leave_doubt(variables, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        archive(tmp_path, "a.npz", dict.fromkeys(variables.split(), np.ones(2)))


@pytest.mark.parametrize(("first", "second"), [("x", "y"), ("V1", "V2"), ("0", "1")])
def test_an_array_without_names_follows_its_gaussian(first, second, tmp_path):
    loaded = from_options(
        mean1=saved(tmp_path, f",mean\n{first},1\n{second},2\n", "p.csv"),
        mean2=saved(tmp_path, f",mean\n{second},20\n{first},10\n", "q.csv"),
        cov2="4,3",
    )
    assert loaded.q == Gaussian([10, 20], [3, 4])


def test_a_matrix_in_two_orders_cannot_order_a_mean(tmp_path):
    with pytest.raises(InputError, match="order of --mean1 is unknown"):
        from_options(cov1=saved(tmp_path, ",y,x\nx,1,3\ny,4,1\n"))


@pytest.mark.parametrize(
    ("option", "content", "cause"),
    [
        ("mean1", pd.Series([1.5, 2]).to_csv(index=False), "first row of"),
        ("mean1", pd.Series([1.5, 2]).to_csv(header=False), "first column of"),
        ("cov2", pd.DataFrame(np.eye(2)).to_csv(index=False), "first row of"),
        ("mean2", "3,5\n1,25\n", "mark decimals"),
        ("cov1", "x,y\ncm,cm\n1,0\n0,1\n", "give --header 2"),
    ],
)
def test_a_table_meant_another_way_gets_the_cause(option, content, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        from_options(**{option: saved(tmp_path, content)})


def test_what_octave_saves_and_numpy_prints(tmp_path):
    text = "# Created by Octave 8\n# name: C\n# type: matrix\n# rows: 2\n# columns: 2\n 2 0.5\n 0.5 1\n\n"
    loaded = from_options(mean1=repr(np.array([1.5, 2])), cov1=saved(tmp_path, text))
    assert loaded.p == Gaussian([1.5, 2], [[2, 0.5], [0.5, 1]])
