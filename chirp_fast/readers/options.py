"""The options of `read`. Imports nothing heavy, so the command line can list them."""

#: Each keyword of `read` with its help. Every one accepts the text typed after ``--keyword``.
READ_OPTIONS = (
    (
        "select",
        "the array, dataset, HDU, page or column to read: a name, or a number from 0; "
        "in a table also a list or range (1,2 or 1:) or 'all'",
    ),
    (
        "channel",
        "a colour (red, green, blue, alpha), an audio channel (left, right) or a number from 0; "
        "'iq' joins two channels or columns into complex samples",
    ),
    ("encoding", "the encoding of a text file, such as cp1252 or shift_jis"),
    ("delimiter", "what parts the columns of a text file: a character, 'tab', 'space' or 'none'"),
    ("decimal", "the decimal mark of a text file: '.' or ','"),
    ("skip_rows", "lines to pass over at the top of a text file, its header included"),
)
