"""Matrices as R, NumPy, pandas, MATLAB and ocean models write them."""

import gzip

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from scipy import sparse

from spatialfish.biology.connectivity import read_matrix
from spatialfish.errors import InputError, collected_warnings
from spatialfish.scenario.habitat import LarvalMatrix
from tests.coast.drawn_coasts import sites

M = np.array([[0.5, 0.2, 0], [0, 0.4, 0.3], [0.1, 0, 0.6]])  # [source, destination]
TURN = [2, 0, 1]
TURNED = M[TURN][:, TURN]  # for the ids 3, 1, 2
IN_ORDER = "order of the coast's segments"


@pytest.fixture
def read(tmp_path):
    """The shares as [source, destination] and the warnings, from text or a function that saves."""

    def read(content, name="m.csv", ids="1 2 3", rows="source", **keys):
        path = tmp_path / name
        path.write_text(content) if isinstance(content, str) else content(path)
        coast = sites([(0, 0), (5, 0), (10, 0)], ids=ids.split())
        with collected_warnings(show=False) as remarks:
            shares = read_matrix(LarvalMatrix(file=path, rows=rows, **keys), coast)
        return shares.toarray().T, " ".join(remarks)

    return read


def text(header="", rows="", values=M, sep=","):
    lines = [header.split(",")] if header else []
    for position, row in enumerate(values):
        lines.append([*rows.split()[position : position + 1], *map(str, row)])
    return "".join(sep.join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("content", "ids", "remark"),
    [
        (text(), "c a b", IN_ORDER),
        (lambda path: np.savetxt(path, M), "1 2 3", IN_ORDER),
        (lambda path: np.savetxt(path, M, header="made by tracker"), "1 2 3", IN_ORDER),
        (lambda path: np.savetxt(path, TURNED, delimiter=",", header="3,1,2"), "1 2 3", "same ord"),
        (lambda path: pd.DataFrame(M).to_csv(path), "1 2 3", IN_ORDER),
        (lambda path: pd.DataFrame(M).to_csv(path, index=False), "1 2 3", IN_ORDER),
        (text(sep=";").replace(".", ","), "1 2 3", IN_ORDER),
        (text('"","V1","V2","V3"', '"1" "2" "3"'), "1 2 3", IN_ORDER),
        (text(",X1,X2,X3", "1 2 3"), "2 5 9", IN_ORDER),
        (text("V1,V2,V3", "1 2 3", sep=" "), "a b c", IN_ORDER),
        (text("Var1,Var2,Var3"), "1 2 3", IN_ORDER),
        (text(",V1,V2,V3", "3 1 2", TURNED), "1 2 3", "same order"),
        (text(",c,a,b", "1 2 3", TURNED), "a b c", "same order"),
        (text(",3,1,2", "0 1 2", TURNED), "1 2 3", "same order"),
        (text("X3,X1,X2", "", TURNED), "1 2 3", "same order"),
        (text("", "c a b", TURNED), "a b c", "same order"),
        (text('"3","1","2"', '"3" "1" "2"', TURNED, " "), "1 2 3", ""),
        (text(",X007,X6.10,a.b", "007 6-10 a-b"), "007 6-10 a-b", ""),
        (text("0,3.00,1.0,2e+00", "3.000e+00 1 2", TURNED), "1 2 3", ""),
        (text(",1.1,1.2,1.10", "1.1 1.2 1.10"), "1.1 1.2 1.10", ""),
        (text(",1,2,3", "1 2 3", TURNED), "2 3 1", ""),
        ("Run 7\n\n" + text("id,1,2,3", "1 2 3") + "Total,0.6,0.6,0.9\n", "1 2 3", "skipped 2"),
    ],
)
def test_every_text_layout_gives_the_same_shares(read, content, ids, remark):
    shares, remarks = read(content, ids=ids)
    np.testing.assert_array_equal(shares, M)
    assert remark in remarks if remark else not remarks


@pytest.mark.parametrize(
    "values", [np.eye(3), np.eye(3)[::-1], (M + M.T) / 3, [[5, 2, 1], [2, 0, 0], [1, 0, 0]]]
)
def test_the_edges_of_a_symmetric_matrix_are_not_taken_for_ids(read, values):
    np.testing.assert_array_equal(read(text(values=values))[0], values)


PAIRS = "source,destination,share\n"


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (text(values=np.eye(4)), {}, "4 by 4, while the coast has 3"),
        (text(",V1,V2", "1 2", np.eye(2)), {}, "2 by 2, while the coast has 3"),
        (text(values=M[:2]), {}, "not square"),
        (text(values=M[:, :2]), {}, "not square"),
        (text("1,2,3", values=M[:2]), {}, "too few shares"),
        (text().replace("0.4", "NA"), {}, "row 2.*number is needed"),
        (text(",V1,V2,V3", "1 2 3"), {"ids": "3 1 2"}, "may only count"),
        (text(",0,1,2", "0 1 2"), {"ids": "3 1 2"}, "may only count"),
        (text(",1,2,3", "1 2 3"), {"ids": "1 2 4"}, "may only count"),
        (text(",X1,X2,X3", "3 1 2"), {}, "may only count"),
        (text(",a,b,d", "a b d"), {"ids": "a b c"}, r"row 4 \('d'\): no segment"),
        (text("1,2,3", "1 2 3"), {"rows": None}, "Say which way"),
        (PAIRS + "0,1,0.5\n1,2,0.5\n", {"rows": None}, "off by one.*add 1 to every"),
        (PAIRS + "1,2,0.5\n2,3,0.5\n", {"rows": None, "ids": "0 1 2"}, "take 1 from every"),
        (PAIRS + "1,,0.5\n2,3,0.5\n", {"rows": None}, "row 2.*no segment"),
        (PAIRS + "1,2,\n2,3,0.5\n", {"rows": None}, "row 2.*Write 0"),
        (
            lambda path: path.write_bytes(gzip.compress(b"X\n\0\0\0\3\0\4")),
            {},
            "readRDS.*write.csv",
        ),
    ],
)
def test_a_doubtful_matrix_is_refused_and_no_row_is_to_be_removed(read, content, keys, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content, **keys)
    assert "remove" not in str(caught.value).lower()


def netcdf(values=TURNED, dims=("source", "sink"), ids=(3, 1, 2), engine="h5netcdf", **encoding):
    data = xr.Dataset({"flow": (dims, values)}, {dim: list(ids) for dim in dims[-2:]})
    if len(dims) == 3:
        data[dims[0]] = [30, 60]
    return lambda path: data.to_netcdf(path, engine=engine, encoding={"flow": encoding})


def matlab_hdf5(is_sparse):
    def save(path):
        with h5py.File(path, "w", userblock_size=512) as file:
            if is_sparse:
                group, columns = file.create_group("C"), sparse.csc_array(M)
                group.attrs["MATLAB_sparse"] = 3
                group.update(data=columns.data, ir=columns.indices, jc=columns.indptr)
            else:
                file["C"] = M.T
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")

    return save


CELLS = np.array(["3", "1", "2"], dtype=object)


@pytest.mark.parametrize(
    ("name", "save", "keys"),
    [
        ("m.npy", lambda path: np.save(path, np.asfortranarray(M.astype(">f8"))), {}),
        ("m.npy", lambda path: np.save(path, M.T), {"rows": "destination"}),
        ("m.npz", lambda path: np.savez(path, a=M.T, b=M), {"variable": "b"}),
        ("m.npz", lambda path: np.savez_compressed(path, c=TURNED, ids=[3.0, 1, 2]), {}),
        ("m.npz", lambda path: sparse.save_npz(path, sparse.csr_array(M)), {}),
        ("m.mtx", lambda path: scipy.io.mmwrite(path, sparse.coo_array(M)), {}),
        ("m.mat", lambda path: scipy.io.savemat(path, {"C": M, "pld": 30}), {}),
        ("m.mat", lambda path: scipy.io.savemat(path, {"C": M}, format="4"), {}),
        ("m.mat", lambda path: scipy.io.savemat(path, {"C": sparse.csc_array(M)}), {}),
        ("m.mat", lambda path: scipy.io.savemat(path, {"C": TURNED, "siteID": CELLS}), {}),
        ("m.mat", matlab_hdf5(is_sparse=False), {}),
        ("m.mat", matlab_hdf5(is_sparse=True), {}),
        ("m.nc", netcdf(), {}),
        ("m.nc", netcdf(ids="312", engine="scipy"), {}),
        ("m.nc", netcdf(_FillValue=0), {}),
        ("m.nc", netcdf(TURNED.T, ("to", "from")), {"rows": "destination"}),
        ("m.nc", netcdf([M, TURNED], ("pld", "i", "j")), {"where": {"pld": 60}}),
    ],
)
def test_every_file_of_arrays_gives_the_same_shares(read, name, save, keys):
    np.testing.assert_array_equal(read(save, name, **keys)[0], M)


def linked(path):
    with h5py.File(path, "w") as file:
        file["flow"] = h5py.ExternalLink(str(path.with_name("other.h5")), "flow")


@pytest.mark.parametrize(
    ("name", "save", "keys", "message"),
    [
        ("m.npy", lambda path: np.save(path, M), {"rows": None}, "Say which way"),
        ("m.npy", lambda path: np.save(path, M.astype(object)), {}, "pickled"),
        ("m.npy", lambda path: np.save(path, -M), {}, "row 1, column 1 and 5 more.*negative"),
        ("m.npy", lambda path: np.save(path, M[:2]), {}, "not square: it is 2 by 3"),
        ("m.npy", lambda path: path.write_bytes(b"\x93NUMPY\1"), {}, "can't be read"),
        ("m.npz", lambda path: np.savez(path, a=M, b=M), {}, "a, b.*variable"),
        ("m.npz", lambda path: np.savez(path, flow=M), {"variable": "flo"}, "mean 'flow'"),
        ("m.nc", netcdf(dims=("settlement", "release")), {}, 'Set rows = "destination"'),
        ("m.nc", netcdf(np.where(M, M, np.nan), _FillValue=-999), {}, "fill value"),
        ("m.nc", netcdf(np.where(M, M, 9.96921e36)), {}, "fill value"),
        ("m.nc", netcdf([M, M], ("pld", "i", "j")), {}, "2 by 3 by 3.*where"),
        ("m.h5", linked, {}, "refers to another file"),
    ],
)
def test_a_bad_file_of_arrays_is_refused(read, name, save, keys, message):
    with pytest.raises(InputError, match=message):
        read(save, name, **keys)
