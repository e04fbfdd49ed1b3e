"""Make Solara's server self-contained: no file from another host, and no report to one."""

from __future__ import annotations

import atexit
import re
import shutil
import tempfile
import zipfile
from functools import cache
from importlib.resources import files
from pathlib import Path

WEB = Path(__file__).with_name("web")
BUNDLE = WEB / "solara.zip"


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
