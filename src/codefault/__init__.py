"""Correlated credit risk: how many borrowers may fail together?"""
