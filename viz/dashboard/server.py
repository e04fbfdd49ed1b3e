"""Serve a Solara app, self-contained: no file from another host, and no report to one."""

import atexit
import os
import re
import shutil
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
import zipfile
from functools import cache
from importlib.resources import files
from pathlib import Path

from ...core.faults import InputError

APP = Path(__file__).parents[1] / "app.py"
FOLDER_VARIABLE = "BALMARKET_DIR"
LOOPBACK = ("localhost", "127.0.0.1", "::1")
WEB = Path(__file__).with_name("web")
BUNDLE = WEB / "solara.zip"


def serve(app: Path, folder: Path, host: str, port: int, open_browser: bool) -> None:
    """Until interrupted. Port 0 takes any free one. Unlike `solara run`, it seeks no update."""
    if not folder.is_dir():
        raise InputError("there is no such folder", folder)
    listener = _listen(host, port)
    name = f"[{host}]" if ":" in host else host
    url = f"http://{name}:{listener.getsockname()[1]}"
    os.environ |= {
        "SOLARA_APP": str(app),
        "SERVER_NAME": host,
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
        FOLDER_VARIABLE: str(folder.absolute()),
    }
    if host in LOOPBACK:
        os.environ.setdefault("SOLARA_SERVER_HTTP_GZIP", "false")
    else:
        print(
            "warning: there is no login. Whoever reaches this port can read and run your studies."
        )
    if app == APP:
        os.environ["SOLARA_ASSETS_PROXY"] = "false"

    import uvicorn

    config = uvicorn.Config(
        "solara.server.starlette:app",
        loop="asyncio",
        log_level="warning",
        ws_per_message_deflate=host not in LOOPBACK,
        timeout_graceful_shutdown=2,
    )
    _exit_in_order_on_signals()
    # The port is open already, so a browser waits there until the app has loaded.
    print(f"The dashboard is at {url}. Ctrl-C stops it.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    uvicorn.Server(config).run([listener])


def _exit_in_order_on_signals() -> None:
    """`kill` and a closed terminal stop the studies and remove temporary files, as Ctrl-C does."""
    # Uvicorn takes SIGTERM while it serves, and passes it on once it has shut down.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0].lower()
        hint = "choose another --port or --host"
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; {hint}") from None
    # Each redraw is a few small messages, which must not wait for each other's receipts.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def wanted_packages() -> list[str]:
    """The npm packages, with versions, that the installed Solara's page loads."""
    page = files("solara").joinpath("server/templates/solara.html.j2").read_text("utf-8")
    names = r"@widgetti/solara-vuetify3-app|requirejs"
    return sorted(set(re.findall(rf"\{{\{{cdn\}}\}}/((?:{names})@[\d.]+)/", page)))


@cache
def go_offline() -> None:
    """Call it while the server loads the app: Solara reads these settings only afterwards."""
    import solara.server.settings as server
    import solara.settings

    server.telemetry.mixpanel_enable = False
    server.main.mode = "production"  # the other mode's page calls Solara's site
    server.theme.title, server.theme.loader, server.theme.show_banner = "balmarket", "plain", False
    server.assets.fontawesome_enabled = False
    server.assets.extra_locations = [*server.assets.extra_locations, str(_gather_assets())]
    # Not through Solara's proxy, which would fetch whatever it lacks.
    solara.settings.assets.proxy = False
    solara.settings.assets.cdn = f"{server.main.root_path or ''}/static/assets/cdn"


def _gather_assets() -> Path:
    from plotly.offline import get_plotlyjs

    folder = Path(tempfile.mkdtemp(prefix="balmarket-web-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    shutil.copytree(WEB, folder, dirs_exist_ok=True)
    with zipfile.ZipFile(BUNDLE) as bundle:
        bundle.extractall(folder / "cdn")
    # The reports' style lies under the app's. Solara loads both files before the app.
    styles = (WEB.parents[1] / "report" / "page.css", WEB / "app.css")
    (folder / "custom.css").write_bytes(b"\n".join(path.read_bytes() for path in styles))
    own = (WEB.parents[1] / "charts" / "save.js", WEB / "app.js")
    scripts = (get_plotlyjs(), *(path.read_text("utf-8") for path in own))
    (folder / "custom.js").write_text(";\n".join(scripts), "utf-8")
    return folder
