"""poleshim"""
