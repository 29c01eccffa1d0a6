"""The sentences, names and tables that pages, reports and commands share. Results go in, and text comes out."""
