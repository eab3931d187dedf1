"""The reverse complement of text, written apart from the kernels that it checks."""

COMPLEMENT = str.maketrans("ACGTMRWSYKVHDBNacgtmrwsykvhdbn", "TGCAKYWSRMBDHVNtgcakywsrmbdhvn")


def reverse_complement(text):
    return text.translate(COMPLEMENT)[::-1]
