"""Until the old page of the report is gone."""


class WhatIf:
    is_rough = False

    def __init__(self, *arguments):
        pass

    def alternatives(self, simple_rule):
        return []

    def misestimates(self, share):
        return []
