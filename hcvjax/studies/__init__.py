"""Each study is a package that answers one question, with its options, plan, tables and page."""
