"""Scorecards fitted to a table of features."""

from dataclasses import replace

import torch

from support.making import built, table_of


def grouped(x, y, groups, seed=0):
    table = table_of(x, y, seed)
    return replace(table, samples=table.samples._replace(group=torch.as_tensor(groups)))


@torch.no_grad()
def finished(table, **options):
    head = built("scorecard", table, **options)
    head.finish(table)
    return head


def lines_of(head):
    return head.describe()["card"]["lines"]
