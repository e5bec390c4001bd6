"""`report.html`: one file that holds its charts, their data and the code that draws them."""
