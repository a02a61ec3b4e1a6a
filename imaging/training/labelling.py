# pyright: reportMissingImports=false
"""Outlines of the people, animals and vehicles in a picture, from two models of the Hugging Face hub.

DETR (Carion and others, 2020) finds their boxes, and SAM 2.1 (Ravi and others, 2024) the outline in each box.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional
from transformers import DetrConfig, DetrForObjectDetection, ResNetConfig, Sam2Model, logging

DETECTOR, SEGMENTER = "facebook/detr-resnet-50", "facebook/sam2.1-hiera-tiny"
CLASSES = (*range(1, 10), *range(16, 26))  # COCO's: a person and the vehicles, then the animals
DETECTED_SIDE, SEGMENTED_SIDE = 512, 1024  # the shorter side that the first sees, and both sides for the second
MEAN, DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)  # ImageNet's, which both were trained with
LEAST_CHANCE, LEAST_OVERLAP = 0.7, 0.7  # each model's own opinion of its answer
LEAST_SIDE, MOST_FIGURES = 72, 8  # pixels, of a box's longer side; in one picture


def _backbone_names() -> dict[str, str]:
    """Patterns that rename a ResNet's weights from timm's names to those of Transformers.

    timm would need torchvision as well.
    """
    parts = {"downsample.0": "shortcut.convolution", "downsample.1": "shortcut.normalization"}
    for layer in range(3):
        parts |= {f"conv{layer + 1}": f"layer.{layer}.convolution", f"bn{layer + 1}": f"layer.{layer}.normalization"}
    return {
        r"model\.conv1": "model.embedder.embedder.convolution",
        r"model\.bn1": "model.embedder.embedder.normalization",
        **{
            rf"model\.layer{stage + 1}\.(\d)\.{old}": rf"model.encoder.stages.{stage}.layers.\1.{new}"
            for stage in range(4)
            for old, new in parts.items()
        },
    }


def _planes(picture: Image.Image, width: int, height: int) -> Tensor:
    values = (np.asarray(picture.resize((width, height), Image.Resampling.BILINEAR)) / 255 - MEAN) / DEVIATION
    return torch.from_numpy(values).float().permute(2, 0, 1)[None]


class Labeller:
    def __init__(self) -> None:
        """Downloads the models on its first use."""
        logging.set_verbosity_error()
        logging.disable_progress_bar()
        settings: Any = DetrConfig.from_pretrained(DETECTOR)
        settings.backbone_config = ResNetConfig(out_indices=[1, 2, 3, 4])  # pyright: ignore[reportCallIssue]
        self._detector: Any = DetrForObjectDetection.from_pretrained(
            DETECTOR, config=settings, key_mapping=_backbone_names()
        )
        self._segmenter: Any = Sam2Model.from_pretrained(SEGMENTER)

    def _boxes(self, picture: Image.Image) -> Tensor:
        """The figures' boxes, the largest first: left, top, right and bottom, as shares of the picture's sides."""
        scale = DETECTED_SIDE / min(picture.size)
        found = self._detector(_planes(picture, round(scale * picture.width), round(scale * picture.height)))
        middles, sides = found.pred_boxes[0].split(2, dim=1)
        is_figure = found.logits[0].softmax(dim=1)[:, CLASSES].sum(dim=1) > LEAST_CHANCE
        is_wanted = is_figure & ((sides * torch.tensor(picture.size)).amax(dim=1) > LEAST_SIDE)
        boxes = torch.cat([middles - sides / 2, middles + sides / 2], dim=1)[is_wanted]
        return boxes[sides[is_wanted].prod(dim=1).argsort(descending=True)][:MOST_FIGURES]

    @torch.inference_mode()
    def labels(self, picture: Image.Image) -> Image.Image:
        """A grey picture in which each figure's pixels hold its number, from 1, and all others 0."""
        labels, boxes = np.zeros(picture.size[::-1], np.uint8), self._boxes(picture)
        if len(boxes):
            planes = _planes(picture, SEGMENTED_SIDE, SEGMENTED_SIDE)
            found = self._segmenter(planes, input_boxes=SEGMENTED_SIDE * boxes[None], multimask_output=False)
            odds = functional.interpolate(found.pred_masks[0], labels.shape, mode="bicubic")[:, 0]
            for number, its_odds in enumerate(odds[found.iou_scores.ravel() > LEAST_OVERLAP], 1):
                labels[its_odds.numpy() > 0] = number
        return Image.fromarray(labels)
