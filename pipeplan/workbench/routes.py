"""The addresses that the page calls. Whatever changes something is a POST of JSON."""

import io
from importlib.resources import files
from typing import TypeVar
from urllib.parse import quote

from flask import Flask, Response, abort, jsonify, request, send_file
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from werkzeug.exceptions import HTTPException

from pipeplan.base.errors import InputError, SolverError, shown
from pipeplan.report import maps
from pipeplan.workbench import views
from pipeplan.workbench.choices import Choice
from pipeplan.workbench.session import Session
from pipeplan.workbench.takeaway import DOWNLOADS, Takeaway
from pipeplan.workbench.targets import TargetText

_TYPES = {"js": "text/javascript", "css": "text/css"}
_Model = TypeVar("_Model", bound=BaseModel)


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _FieldText(_Body):
    key: str
    text: str


class _OfTarget(_Body):
    key: int


class _Undo(_Body):
    change: str


class _OfAnswer(_Body):
    answer: int
    name: str = Field("", max_length=80)


def _body(model: type[_Model]) -> _Model:
    if not request.is_json:
        abort(415, "the request must be JSON")
    return model.model_validate_json(request.get_data())


def _assets() -> dict[str, str]:
    """The only files that are served, by name."""
    found = {f"leaflet.{kind}": str(text) for kind, text in maps.leaflet().items()}
    for package in ("pipeplan.report", "pipeplan.workbench"):
        for path in (files(package) / "assets").iterdir():
            if path.name.rpartition(".")[2] in _TYPES:
                found[path.name] = path.read_text(encoding="utf-8")
    return found


def make_app(session: Session) -> Flask:
    app = Flask(__name__, static_folder=None, template_folder=None)
    takeaway = Takeaway(session.questions, session.effort)
    _to_look(app, session, takeaway)
    _to_ask(app, session)
    _to_take_away(app, session, takeaway)
    _errors_as_text(app)
    return app


def _to_look(app: Flask, session: Session, takeaway: Takeaway) -> None:
    assets = _assets()

    @app.get("/")
    def page() -> str:
        return views.page(session.questions, session.snapshot())

    @app.get("/assets/<name>")
    def asset(name: str) -> Response:
        if name not in assets:
            abort(404)
        return Response(assets[name], mimetype=_TYPES[name.rpartition(".")[2]])

    @app.get("/status")
    def status() -> Response:
        return jsonify(views.status(session.snapshot()))

    @app.get("/view")
    def view() -> Response:
        drawn, firm = request.args.get("drawn", ""), "firm" in request.args
        return jsonify(views.view(session.questions, session.snapshot(), takeaway.saved, drawn, firm))

    @app.get("/over-time/<int:number>")
    def over_time(number: int) -> str:
        return views.over_time(session.answer(number))


def _to_ask(app: Flask, session: Session) -> None:
    @app.post("/field")
    def field() -> Response:
        body = _body(_FieldText)
        session.ask(lambda question: question.with_field(body.key, body.text))
        return jsonify({})

    @app.post("/target")
    def target() -> Response:
        body = _body(TargetText)
        session.ask(lambda question: question.with_target(body))
        return jsonify({})

    @app.post("/target-removed")
    def target_removed() -> Response:
        body = _body(_OfTarget)
        session.ask(lambda question: question.without_target(body.key))
        return jsonify({})

    @app.post("/choice")
    def choice() -> Response:
        body = _body(Choice)
        session.ask(lambda question: question.with_choice(body))
        return jsonify({})

    @app.post("/undo")
    def undo() -> Response:
        session.undo(_body(_Undo).change)
        return jsonify({})

    @app.post("/<any(stop, again):action>")
    def on_the_search(action: str) -> Response:
        _body(_Body)
        {"stop": session.stop, "again": session.solve_again}[action]()
        return jsonify({})

    @app.post("/keep")
    def keep() -> Response:
        body = _body(_OfAnswer)
        session.keep(body.answer, body.name)
        return jsonify({})

    @app.post("/<any(compare, recall, forget):action>")
    def on_a_kept_answer(action: str) -> Response:
        actions = {"compare": session.compare_with, "recall": session.recall, "forget": session.forget}
        actions[action](_body(_OfAnswer).answer)
        return jsonify({})


def _to_take_away(app: Flask, session: Session, takeaway: Takeaway) -> None:
    @app.post("/save")
    def save() -> Response:
        answer = session.answer(_body(_OfAnswer).answer)
        return jsonify({"saved": shown(str(takeaway.save(answer, session.name_of(answer))))})

    @app.get("/download/<int:number>/<kind>")
    def download(number: int, kind: str) -> Response:
        if kind not in DOWNLOADS:
            abort(404)
        answer = session.answer(number)
        name, content = takeaway.download(answer, session.name_of(answer), kind)
        response = send_file(io.BytesIO(content), as_attachment=True, download_name=name)
        response.headers["Suggested-Name"] = quote(name)  # a script cannot easily read the usual header
        return response


def _errors_as_text(app: Flask) -> None:
    def plain(text: str, code: int) -> Response:
        return Response(shown(text), code, mimetype="text/plain")

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> Response:
        return plain(error.description or error.name, error.code or 500)

    @app.errorhandler(ValidationError)
    def malformed(error: ValidationError) -> Response:
        first = error.errors()[0]
        return plain(f"{'.'.join(map(str, first['loc'])) or 'the request'}: {first['msg']}", 400)

    @app.errorhandler(InputError)
    @app.errorhandler(SolverError)
    def failed(error: Exception) -> Response:
        return plain(str(error), 400 if isinstance(error, InputError) else 500)
