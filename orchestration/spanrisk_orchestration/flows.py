"""A study as a Prefect flow, with a task for each analysis."""

import os
import time
from contextvars import ContextVar

from spanrisk_orchestration.prefect_settings import quiet_prefect

quiet_prefect()

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client

from spanrisk.documents import digest, to_json
from spanrisk.errors import ServiceError, StoreError
from spanrisk.settings import Document
from spanrisk.store.objects import Store
from spanrisk_orchestration.plan import needs
from spanrisk_orchestration.runner import OnProgress, no_progress, record_run, run_analysis
from spanrisk_orchestration.services import Services
from spanrisk_orchestration.study import Study

# A flow's parameters must be data. These reach a flow that runs in the caller's own process.
_store: ContextVar[Store | None] = ContextVar("store", default=None)
_on_progress: ContextVar[OnProgress] = ContextVar("on_progress", default=no_progress)


@task(cache_policy=NO_CACHE, persist_result=False)
def analysis_task(study: Study, name: str, services: Services, earlier: Document) -> Document:
    return run_analysis(study, name, services, _on_progress.get(), earlier)


@flow(name="spanrisk-study", persist_result=False)
def study_flow(study_key: str) -> Document:
    """Takes a key, since Prefect caps a flow's parameters at 512 KiB."""
    started, store = time.time(), _store.get() or Store.from_environment()
    if (document := store.read_document(study_key)) is None:
        raise StoreError(f"the store {store.backend} has no {study_key}")
    study, services = Study.from_document(document), Services(store)
    futures: Document = {}
    for name, analysis in study.analyses.items():
        earlier = {other: futures[other] for other in needs(analysis)}
        futures[name] = analysis_task.with_options(name=name).submit(study, name, services, earlier)
    return record_run(study, {name: future.result() for name, future in futures.items()}, started, store)


def store_study(study: Study, store: Store) -> str:
    key = f"studies/{digest(to_json(study.document()))}.json"
    store.write_document(key, study.document())
    return key


def require_server() -> None:
    with get_client(sync_client=True) as client:
        if client.api_healthcheck():
            address = os.environ["PREFECT_API_URL"].rpartition("@")[2]
            raise ServiceError(f"Prefect does not answer at {address}. Start it, or unset PREFECT_API_URL.")


def run_as_flow(study: Study, store: Store, on_progress: OnProgress) -> Document:
    require_server()
    _store.set(store)
    _on_progress.set(on_progress)
    name = study.name.replace("{", "{{").replace("}", "}}")  # Prefect formats it
    return study_flow.with_options(flow_run_name=name)(store_study(study, store))
