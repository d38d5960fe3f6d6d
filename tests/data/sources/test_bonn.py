import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from support.making import config_of

from glasswave import GlasswaveError
from glasswave.data.loading import load_windows
from glasswave.data.sources import bonn


def simulated_zip(letter):
    buffer = io.BytesIO()
    rng = np.random.default_rng(ord(letter))
    with zipfile.ZipFile(buffer, "w") as archive:
        for number in range(1, 4):
            archive.writestr(f"{letter}{number:03}.TXT", "".join(f"{v}\r\n" for v in rng.integers(-99, 99, 4097)))
        archive.writestr(f"__MACOSX/{letter}001.TXT", "litter")
    return buffer.getvalue()


ZIPS = {letter: simulated_zip(letter) for letter in "ZS"}
pytestmark = pytest.mark.filterwarnings("ignore:Set . in")


@pytest.fixture
def server(monkeypatch, tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            content = ZIPS[self.path[1]]
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(self.server.spoil(content))

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("GLASSWAVE_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(
        bonn, "SHA256", {letter: hashlib.sha256(content).hexdigest() for letter, content in ZIPS.items()}
    )
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.requests = 0
        http.spoil = bytes
        http.config = config_of("data=bonn", "data.task=A-E", f"data.url=http://127.0.0.1:{http.server_port}")
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        yield http
        http.shutdown()


def test_downloads_once_and_mends_a_damaged_cache(server, tmp_path):
    assert load_windows(server.config).x.shape == (6, 1, 4097)
    load_windows(server.config)
    assert server.requests == 2
    (tmp_path / "bonn" / "Z.zip").write_bytes(b"damaged")
    load_windows(server.config)
    assert server.requests == 3


@pytest.mark.parametrize("spoil", [lambda content: content[::-1], lambda content: content[:500]])
def test_a_wrong_or_partial_download_is_not_cached(spoil, server, tmp_path):
    server.spoil = spoil
    with pytest.raises(GlasswaveError, match=r"Z\.zip.*data\.path"):
        load_windows(server.config)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_being_offline_gets_advice(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(GlasswaveError, match=r"offline.*data\.path=DIR"):
        load_windows(server.config)


def test_unpacked_folders_equal_the_zips(tmp_path):
    (tmp_path / "zips").mkdir()
    for letter, content in ZIPS.items():
        (tmp_path / "zips" / f"{letter}.zip").write_bytes(content)
        zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "open" / letter)
    zipped, unpacked = (
        load_windows(config_of("data=bonn", "data.task=E-A", f"data.path={tmp_path / n}")) for n in ("zips", "open")
    )
    assert zipped.digest() == unpacked.digest()
    assert (zipped.classes, zipped.recordings[0]) == (["E", "A"], "S001")
    with pytest.raises(GlasswaveError, match="Set B is not in"):
        load_windows(config_of("data=bonn", f"data.path={tmp_path}"))


@pytest.mark.parametrize("task", ["A", "A-A", "A-F", "AB-", "AB-BC"])
def test_bad_tasks(task):
    with pytest.raises(GlasswaveError, match="AB-CD-E"):
        bonn.parse_task(task)


def test_the_real_files(real_data):
    for letter, digest in bonn.SHA256.items():
        assert hashlib.sha256((real_data / "bonn" / f"{letter}.zip").read_bytes()).hexdigest() == digest
    windows = load_windows(config_of("data=bonn", f"data.path={real_data / 'bonn'}", "data.window_s=1.4746"))
    assert windows.x.shape == (8000, 1, 256)
    assert np.bincount(windows.labels).tolist() == [3200, 3200, 1600]
