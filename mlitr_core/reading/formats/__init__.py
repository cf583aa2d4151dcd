"""One reader for each family of file formats.

All but `delimited` run in the disposable process. Only R's library imports pandas, which takes
longer to load than a small file takes to read.
"""
