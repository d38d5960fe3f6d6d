"""The interface through which the text, the HTML report and `glasswave explain` render any kind of `rules.json`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure
from torch import Tensor

from glasswave.models.head import Description, Head
from glasswave.report.text.numbers import percent, quantity

# A soft rule that holds less than this is not said to have fired, unless no rule holds more.
MIN_FIRING_DEGREE = 0.05
MAX_FINDINGS = 20


@dataclass(frozen=True)
class Statement:
    """One rule, leaf or polynomial of a model, in words.

    Attributes:
        text: The whole statement.
        tests: The index of each feature that the statement reads, with the words about that feature.
        weights: What the statement adds to each class.
    """

    text: str
    tests: list[tuple[int, str]]
    weights: list[float]


def if_then(conditions: list[tuple[int, str]], conclusion: str, weights: list[float]) -> Statement:
    """Return the statement "IF … AND … THEN `conclusion`"."""
    premise = " AND ".join(words for _, words in conditions) or "always"
    return Statement(f"IF {premise} THEN {conclusion}", conditions, weights)


@dataclass(frozen=True)
class Finding:
    """One reason for the model's answer on one window.

    Attributes:
        name: The part of the model, such as "Rule 3".
        text: What that part says about the window.
        measurements: The description of each feature that it reads, with words on the cut and the measured value.
    """

    name: str
    text: str
    measurements: list[tuple[Description, str]]


@dataclass(frozen=True)
class Kind:
    """Renders `model`, the contents of a `rules.json`.

    A subclass must define `statements` and `reading`, and may override the other methods.
    """

    model: Description

    def statements(self) -> list[Statement]:
        """Return a statement for each rule, leaf or polynomial, in the order of the head's activations."""
        raise NotImplementedError

    def reading(self) -> list[str]:
        """Return the sentences that say how the statements make up a decision."""
        raise NotImplementedError

    def text_blocks(self) -> list[list[str]]:
        """Return the paragraphs of `rules.txt`, each as its lines."""
        return [[statement.text for statement in self.statements()], self.reading()]

    def fitted(self, line: str) -> list[str]:
        """Fit a further line of text to this kind's width. Only a kind that keeps to a width wraps the line."""
        return [line]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Yield the caption and the figure of each plot that shows the model in the report."""
        return iter(())

    def feature_use(self) -> dict[int, float]:
        """Return how much the model uses each feature, by the feature's index. The most used comes first."""
        counts = Counter(feature for statement in self.statements() for feature, _ in statement.tests)
        return dict(counts.most_common())

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        """Return the reasons for the answer on one window: the rules that fired, by how much they add to `label`.

        Args:
            head: The fitted head that `model` describes.
            values: The window's features, `(1, features)`.
            label: The index of the class to explain.
        """
        statements = self.statements()
        degrees = head.activations(values)[0].tolist()
        min_degree = min(MIN_FIRING_DEGREE, max(degrees, default=0))
        fired = [rule for rule, degree in enumerate(degrees) if degree >= min_degree and degree > 0]
        fired.sort(key=lambda rule: (-degrees[rule] * statements[rule].weights[label], -degrees[rule]))
        return [
            self.finding(f"Rule {rule + 1}", f"fired {percent(degrees[rule])}", statements[rule], values)
            for rule in fired[:MAX_FINDINGS]
        ]

    def evidence_text(self, head: Head, values: Tensor, label: int) -> str:
        """Return the reasons as `glasswave explain` prints them. The arguments are those of `evidence`."""
        lines = []
        for finding in self.evidence(head, values, label):
            lines.append(f"{finding.name}, {finding.text}")
            lines += [f"    {words}" for _, words in finding.measurements]
        return "\n".join(lines) or "No rule fires."

    def finding(self, name: str, outcome: str, statement: Statement, values: Tensor) -> Finding:
        """Return a statement as a finding, with the window's value of each feature that the statement reads."""
        measurements = [self.measurement(feature, words, values) for feature, words in statement.tests]
        return Finding(name, f"{outcome}: {statement.text}", measurements)

    def measurement(self, feature: int, words: str, values: Tensor) -> tuple[Description, str]:
        """Return a feature's description, and `words` followed by the window's value of that feature."""
        column = self.model["features"][feature]
        measured = quantity(float(values[0, feature]), column["unit"])
        return column, f"{words}: measured {measured}"
