# pyright: reportMissingImports=false
"""A network's way to and from ONNX. It names its `outputs`, and gives `examples` of its inputs."""

from __future__ import annotations

import copy
import hashlib
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from torch import nn

from ...runtime.weights import has_checksum
from .quantised import weight_steps
from .tracer import Tracer

HALF, STEPS, STEP = ".half", ".steps", ".step"  # end the names of a weight in 16 bits, in 8, and of the latter's step


def _parts(network: nn.Module, name: str) -> dict[str, Any]:
    """What goes into each file, by its stem."""
    if isinstance(network, Tracer):
        return {name: network.gradients, f"{name}_kernel": network.kernel}
    return {name: network}


def _halve(model: onnx.ModelProto, names: set[str]) -> None:
    """Store these weights in 16 bits. ONNX Runtime widens them once, as it loads the file."""
    for weight in (each for each in model.graph.initializer if each.name in names):
        name, values = weight.name, onnx.numpy_helper.to_array(weight).astype(np.float16)
        model.graph.node.insert(0, onnx.helper.make_node("Cast", [name + HALF], [name], to=onnx.TensorProto.FLOAT))
        weight.CopyFrom(onnx.numpy_helper.from_array(values, name + HALF))


def _quantise(model: onnx.ModelProto, network: nn.Module) -> None:
    """Store the convolutions' weights as the integers that they are run with."""
    stored, weights = {each.name: each for each in model.graph.initializer}, network.state_dict()
    for node in [each for each in model.graph.node if each.op_type == "QuantizeLinear" and each.input[0] in stored]:
        name, steps = node.input[0], weight_steps(weights[node.input[0]])
        integers = (weights[name] / steps[:, None, None, None]).round().to(torch.int8)
        stored[name].CopyFrom(onnx.numpy_helper.from_array(integers.numpy(), name + STEPS))
        model.graph.initializer.append(onnx.numpy_helper.from_array(steps.numpy(), name + STEP))
        user = next(each for each in model.graph.node if node.output[0] in each.input)
        user.input[:2] = name + STEPS, name + STEP
        model.graph.node.remove(next(each for each in model.graph.node if node.input[1] in each.output))
        model.graph.node.remove(node)


def _serialised(network: Any) -> bytes:
    plain, examples, file = copy.deepcopy(network).cpu(), network.examples(), io.BytesIO()
    for parameter in plain.parameters():
        parameter.data = parameter.data.contiguous()
    pictures = [name for name, example in examples.items() if example.ndim == 4]
    with warnings.catch_warnings(action="ignore"):  # of constants, and of the older exporter, which needs less
        torch.onnx.export(
            plain,
            tuple(examples.values()),
            file,  # pyright: ignore[reportArgumentType]
            input_names=list(examples),
            output_names=list(network.outputs),
            dynamic_axes={name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in (*pictures, *network.outputs)},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    if getattr(network, "is_halved", False):
        _halve(model, set(network.state_dict()))
    if getattr(network, "is_quantised", False):
        _quantise(model, plain)
    return model.SerializeToString()


def exported(network: nn.Module, name: str) -> dict[str, bytes]:
    """The files of its weights and of their checksums, by their names."""
    files = {}
    for stem, part in _parts(network, name).items():
        files[f"{stem}.onnx"] = weights = _serialised(part)
        files[f"{stem}.sha256"] = f"{hashlib.sha256(weights).hexdigest()}  {stem}.onnx\n".encode()
    return files


def load_exported(network: nn.Module, path: Path) -> None:
    """Give a network the weights of that file, once the checksum beside it has passed."""
    for stem, part in _parts(network, path.stem).items():
        file = path.with_stem(stem)
        try:
            data, checksum = file.read_bytes(), file.with_suffix(".sha256").read_bytes()
        except OSError as error:
            raise OSError(f"The weights {file} or their checksum are missing; restore them from a copy.") from error
        if not has_checksum(data, checksum):
            raise ValueError(f"The weights {file} are damaged; restore them from a copy.")
        stored = onnx.load_from_string(data).graph.initializer
        weights = {each.name.removesuffix(HALF): torch.tensor(onnx.numpy_helper.to_array(each)) for each in stored}
        for name in [each.removesuffix(STEPS) for each in weights if each.endswith(STEPS)]:
            weights[name] = weights[name + STEPS] * weights[name + STEP][:, None, None, None]
        try:
            part.load_state_dict({name: weights[name] for name in part.state_dict()})
        except (KeyError, RuntimeError) as error:
            raise ValueError(f"The weights {file} are those of another network, or of another size.") from error
