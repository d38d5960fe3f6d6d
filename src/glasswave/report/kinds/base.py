"""What the text, the page and `explain` ask of any kind of `rules.json`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure
from torch import Tensor

from glasswave.models.head import Description, Head
from glasswave.report.text.numbers import percent, quantity

# A soft rule that holds less than this is not said to have fired.
FIRED = 0.05
MAX_FINDINGS = 20


@dataclass(frozen=True)
class Statement:
    """`tests` are the features that it reads, each with its words; `weights` say what it adds to each class."""

    text: str
    tests: list[tuple[int, str]]
    weights: list[float]


def if_then(tests: list[tuple[int, str]], conclusion: str, weights: list[float]) -> Statement:
    return Statement(f"IF {' AND '.join(words for _, words in tests) or 'always'} THEN {conclusion}", tests, weights)


@dataclass(frozen=True)
class Finding:
    """`measurements` pair a feature's description with the words about its cut and its measured value."""

    name: str
    text: str
    measurements: list[tuple[Description, str]]


@dataclass(frozen=True)
class Kind:
    """Renders the description `model`. A kind must give `statements` and `reading`, and may replace the rest."""

    model: Description

    def statements(self) -> list[Statement]:
        """A sentence for each rule, leaf or polynomial, in the order of the head's activations."""
        raise NotImplementedError

    def reading(self) -> list[str]:
        """How the statements make up a decision."""
        raise NotImplementedError

    def text_blocks(self) -> list[list[str]]:
        """The paragraphs of `rules.txt`, each as its lines."""
        return [[statement.text for statement in self.statements()], self.reading()]

    def fitted(self, line: str) -> list[str]:
        """A further line of `rules.txt`, folded if the kind keeps to a width."""
        return [line]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Captions and figures for the report."""
        return iter(())

    def feature_use(self) -> dict[int, float]:
        """How much the model uses each feature, the most used first."""
        return dict(Counter(feature for said in self.statements() for feature, _ in said.tests).most_common())

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        """`values` is one row of features. Rules come in the order of what they add to `label`."""
        said, degrees = self.statements(), head.activations(values)[0].tolist()
        fired = [rule for rule, degree in enumerate(degrees) if degree >= min(FIRED, max(degrees)) and degree > 0]
        fired.sort(key=lambda rule: (-degrees[rule] * said[rule].weights[label], -degrees[rule]))
        return [
            self.finding(f"Rule {rule + 1}", f"fired {percent(degrees[rule])}", said[rule], values)
            for rule in fired[:MAX_FINDINGS]
        ]

    def evidence_text(self, head: Head, values: Tensor, label: int) -> str:
        lines = []
        for finding in self.evidence(head, values, label):
            lines += [f"{finding.name}, {finding.text}", *(f"    {words}" for _, words in finding.measurements)]
        return "\n".join(lines) or "No rule fires."

    def finding(self, name: str, outcome: str, statement: Statement, values: Tensor) -> Finding:
        measurements = [self.measured(feature, words, values) for feature, words in statement.tests]
        return Finding(name, f"{outcome}: {statement.text}", measurements)

    def measured(self, feature: int, words: str, values: Tensor) -> tuple[Description, str]:
        column = self.model["features"][feature]
        return column, f"{words}: measured {quantity(float(values[0, feature]), column['unit'])}"
