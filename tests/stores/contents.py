"""What this version reads from a store, as numbers that any later version must read too."""

import numpy as np

from spanrisk.rpc.checkpoints import Checkpoints
from spanrisk.rpc.library import load_model
from spanrisk.rpc.records import Records

JOURNAL = "0" * 40


def contents(store):
    found = {}
    for key in store.backend.keys("datasets"):
        table = store.read_table(key)
        found[key] = {name: [column.size, np.nansum(column)] for name, column in table.numbers.items()}
        found[key] |= {name: [own.names[code] for code in own.codes] for name, own in table.labels.items()}
    for key in store.backend.keys("models"):
        model = load_model(store, key)
        x = model.box[0] + np.array([[0.2], [0.5], [0.9]]) * (model.box[1] - model.box[0])
        found[key] = {name: np.nansum(rows.reshape(3, -1), axis=1) for name, rows in model.predict(x).items()}
    records = Records(store, "reliability")
    for operation in map(records.load, records.ids()):
        found[operation.id] = {"state": [operation.state], "estimate": [operation.result.estimate.value]}
    for start, rows in Checkpoints(store, JOURNAL).found["batch"].items():
        found[f"checkpoint {start}"] = {"y": rows.outputs["y"], "valid": rows.valid * 1}
    return found
