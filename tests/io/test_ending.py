import pytest

from msml import InputError
from msml.io import read_hdx, read_titration

pytestmark = pytest.mark.filterwarnings("error")

TITRATION = "protein (uM),ligand (uM),I0,I1\n" + "\n".join(f"4,{n},0.5,{n / 8:.3f}" for n in range(1, 8))
HDX = "start,end,sequence,time (s),uptake (Da),state\n" + "\n".join(
    f"1,8,MKTAYIAK,{n},{n / 2},apo" for n in range(1, 8)
)


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("read", "text", "width"), [(read_titration, TITRATION, 5), (read_hdx, HDX, 3)])
def test_a_cut_within_the_last_cell_is_an_error(save, read, text, width, encoding):
    assert len(read(save(text, encoding))) == 7
    for lost in range(1, width + 1):
        with pytest.raises(InputError, match=r"line 8: .*cut short"):
            read(save(text[:-lost], encoding))


def test_a_line_end_vouches_for_a_short_cell(save):
    assert read_titration(save(TITRATION[:-2] + "\r\n"))["I1"].iloc[-1] == 0.8


def test_a_short_number_of_free_form_is_only_warned_of(save, flagged):
    with flagged("io.maybe_cut_short"):
        assert len(read_titration(save("ligand (uM),I0,I1\n1,800,200\n2,600,400\n5,400,6"), protein=4)) == 3
