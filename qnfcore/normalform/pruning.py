"""Which terms can still reach the normal form.

Order N needs generators only up to order N/2 + 1 (Wigner's 2n + 1 rule). A bracket with W_n
raises the order by n − 2 and moves the charge by n at most, and K has charge 0.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Pruning:
    order: int
    complete: bool = False  # keep every term, and make every generator

    @property
    def last_generator(self) -> int:
        return self.order if self.complete else self.order // 2 + 1

    def depth(self, n: int) -> int:
        """The most brackets with W_n that one term can go through."""
        return (self.order - 2) // (n - 2)

    def limit(self, s: int, n: int, brackets: int = 0) -> int:
        """The largest useful charge at order s, with `brackets` of W_n left, then W_(n+1) on."""
        if self.complete:
            return s
        gap = self.order - s - brackets * (n - 2)
        later = gap // (n - 1)
        return min(s, brackets * n + (gap + 2 * later if later else 0))

    def initial_limits(self, lowest_order: int) -> dict[int, int]:
        return {s: self.limit(s, lowest_order - 1) for s in range(3, self.order + 1)}
