"""Mending the faults of a history whose right value the history itself settles.

A stretch is judged by its own rows, and by the rates up to its last day. So nothing that is dated later can change it.
`survey` marks what each stretch needs, and one without marks is fitted exactly as it came.
"""
