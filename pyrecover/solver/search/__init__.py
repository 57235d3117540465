"""The search for a box of states that is large enough to prove the optimal profit.

Stocks have no upper limit, but only a finite *box* of states, 0 ≤ x1 ≤ n1 and 0 ≤ x2 ≤ n2, can be
solved. These terms are used throughout:

- A *slope* is the value assumed for each unit that passes one side of the box. The side x1 = n1 is
  the *right*, and the side x2 = n2 is the *top*.
- The *window* is the part of the box, around empty stocks, in which the assumed slopes change no
  decision. The rest of the box is its *margin*.
- The *operating range* is the part of the state space in which stock spends nearly all its time.
- The *gain* is the profit per unit of time or, with interest α, α times the discounted profit.

Every size that is chosen here is a guess. The bounds of `solver.proof` then check it, so a bad
guess costs time, or the certificate, but cannot make a bound wrong.
"""
