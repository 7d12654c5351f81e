"""The risk of a whole operation, by the methods of four papers and of SORA."""
