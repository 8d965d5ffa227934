"""The report: its tables as data, each step's sections, and the pages and workbook made of them.

To give a step a section, see `ownfunds.tasks.report.sections`.
"""
