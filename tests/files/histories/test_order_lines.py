"""Which columns and rows of a list are demand."""

import pytest

from simengine import AmbiguityError

BOTH = {"Jug": [3, 1], "Mug": [2, 4]}
LISTS = {
    "the order's date, though the delivery's comes first": """
        Delivered,Ordered on,Product,Qty
        2024-03-04,2024-03-01,Mug,2
        2024-03-05,2024-03-01,Jug,3
        2024-03-05,2024-03-02,Mug,4
        2024-03-09,2024-03-02,Jug,1""",
    "the line's quantity, not the order's": """
        Order no,Date,Total order quantity,Item,Qty
        1,2024-03-01,5,Mug,2
        1,2024-03-01,5,Jug,3
        2,2024-03-02,4,Mug,3
        2,2024-03-02,4,Jug,1
        3,2024-03-02,1,Mug,1""",
    "price times quantity is the amount, in any language": """
        Kuupäev,Nimetus,Hind,Kogus,Summa
        2024-03-01,Mug,7.9,2,15.8
        2024-03-01,Jug,12.4,3,37.2
        2024-03-02,Mug,7.9,4,31.6
        2024-03-02,Jug,12.4,1,12.4""",
    "the amount is the quantity times the product's own price": """
        Kuupäev,Nimetus,Väärtus,Kogus
        2024-03-01,Mug,8,1
        2024-03-01,Mug,8,1
        2024-03-01,Jug,12,1
        2024-03-01,Jug,24,2
        2024-03-02,Mug,24,3
        2024-03-02,Mug,8,1
        2024-03-02,Jug,12,1""",
    "a quantity in the unit of stock": """
        Date,Item,Qty in stock unit
        2024-03-01,Mug,2
        2024-03-01,Jug,3
        2024-03-02,Mug,4
        2024-03-02,Jug,1""",
    "the order's cells only on its first line": """
        Order,Date,Status,Product,Quantity
        S01,2024-03-01,Done,Mug,2
        ,,,Jug,3
        S02,2024-03-01,Draft,Mug,9
        ,,,Jug,9
        S03,2024-03-02,Done,Mug,4
        ,,,Jug,1""",
    "an order's own row above its lines": """
        Date,Particulars,Voucher No.,Quantity
        2024-03-01,Corner shop,V-01,5
        ,Mug,,2
        ,Jug,,3
        2024-03-02,Harbour stores,V-02,5
        ,Mug,,4
        ,Jug,,1""",
    "a status under an odd heading": """
        Reason for entry,Date,Product,Qty
        DELIVERED,2024-03-01,Mug,2
        DELIVERED,2024-03-01,Jug,3
        CANCELLED,2024-03-01,Jug,9
        SHIPPED,2024-03-02,Mug,4
        DELIVERED,2024-03-02,Jug,1""",
    "cancelled in the remarks": """
        Date,Product,Qty,Notes
        2024-03-01,Mug,2,not to be cancelled
        2024-03-01,Jug,3,
        2024-03-01,Jug,9,Cancelled
        2024-03-02,Mug,4,
        2024-03-02,Jug,1,""",
    "a system's own mark for a void": """
        Date,Item,Qty,Price Point Name
        2024-03-01,Mug,2,Regular
        2024-03-01,Jug,3,Regular
        2024-03-01,Jug (Voided),9,Regular
        2024-03-02,Mug,4,Regular
        2024-03-02,Jug,1,Regular""",
    "a refund that only its amount shows": """
        Date,Product,Qty,Amount
        2024-03-01,Mug,2,10
        2024-03-01,Jug,3,24
        2024-03-02,Mug,5,25
        2024-03-02,Mug,1,-5
        2024-03-02,Jug,1,8""",
    "dining in is no receipt": """
        Date,Order type,Product,Qty
        2024-03-01,Dine In,Mug,2
        2024-03-01,Delivery,Jug,3
        2024-03-02,Dine In,Mug,4
        2024-03-02,Delivery,Jug,1""",
    "fees without a quantity": """
        Date,Order number,SKU,Item title,Quantity
        2024-03-01,A-01,--,Mug,2
        2024-03-01,A-01,--,--,--
        2024-03-01,A-02,--,Jug,3
        2024-03-02,A-03,--,Mug,4
        2024-03-02,A-04,--,Jug,1
        2024-03-09,--,--,--,--""",
    "moves to the customers, and back": """
        Date,Product,From,To,Quantity
        2024-03-01,Mug,Vendors,Stock,50
        2024-03-01,Mug,Stock,Customers,2
        2024-03-01,Jug,Stock,Customers,3
        2024-03-02,Mug,Stock,Customers,5
        2024-03-02,Mug,Customers,Stock,1
        2024-03-02,Jug,Stock,Customers,1""",
    "the kind in a reference's letters": """
        Date,Reference,Product,Quantity
        2024-03-01,WH/IN/01,Mug,50
        2024-03-01,WH/OUT/01,Mug,2
        2024-03-01,WH/OUT/01,Jug,3
        2024-03-02,WH/OUT/02,Mug,4
        2024-03-02,WH/OUT/03,Jug,1""",
    "several products in a row": """
        Order,Date,Product 1,Qty 1,Product 2,Qty 2
        1,2024-03-01,Mug,2,Jug,3
        2,2024-03-02,Mug,4,,
        3,2024-03-02,Jug,1,,""",
    "ditto marks": """
        Date,Item,Qty
        2024-03-01,Mug,2
        '',Jug,3
        2024-03-02,Mug,4
        '',Jug,1""",
    "issues under any heading": """
        Date,Item,Change
        2024-03-01,Mug,-2
        2024-03-01,Jug,-3
        2024-03-02,Mug,-4
        2024-03-02,Jug,-1""",
    "eating in is no receipt either": """
        Date,Item,Qty,Eat in/out
        2024-03-01,Mug,2,In
        2024-03-01,Jug,3,Out
        2024-03-02,Mug,4,In
        2024-03-02,Jug,1,Out""",
    "the name, where a spreadsheet has rounded the codes": """
        Date,Barcode,Product,Qty
        2024-03-01,5.01E+12,Mug,2
        2024-03-01,5.01E+12,Jug,3
        2024-03-02,5.01E+12,Mug,4
        2024-03-02,5.01E+12,Jug,1""",
    "a stock card": """
        Date,Product,Type,Received,Issued,Balance
        2024-03-01,Mug,Brought forward,50,,50
        2024-03-01,Mug,Sale,,2,48
        2024-03-01,Jug,Sale,,3,17
        2024-03-02,Mug,Sale,,4,44
        2024-03-02,Jug,Sale,,1,16""",
}


@pytest.mark.parametrize("name", LISTS)
def test_lists(sold, name):
    assert sold(LISTS[name]) == BOTH


def test_a_variants_code_comes_before_its_listings_and_its_barcode(sold):
    lines = [
        f"2024-03-0{day},L{size // 2},M-{size},40063813339{size},{size + 1}"
        for day in (1, 2)
        for size in range(4)
    ]
    found = sold("\n".join(["Date,Product ID,Option code,EAN,Qty", *lines]))
    assert found == {f"M-{size}": [size + 1] * 2 for size in range(4)}


def test_units_where_cases_times_their_size_are_those(sold):
    rows = [f"2024-03-0{day},Mug,12,{day},{12 * day}" for day in (1, 2, 3)]
    assert sold("\n".join(["Date,Item,Pack size,Cases,Units", *rows])) == {"Mug": [12, 24, 36]}


def test_a_number_of_the_line_is_no_product(sold):
    names = ["Mug", "Jug", "Cup"]
    lines = [
        f"{day},2024-03-0{day},{10 * line + 10},{names[(day + line) % 3]},1"
        for day in range(1, 7)
        for line in range(3)
    ]
    assert set(sold("\n".join(["Order no,Date,Item,Description,Qty", *lines]))) == set(names)


def test_a_store_joins_the_key_of_a_panel_but_not_of_order_lines(sold):
    rows = [f"2024-03-0{day},{store},Mug,{day}" for day in (1, 2, 3) for store in ("Bath", "York")]
    panel = "\n".join(["Date,Store,Product,Qty", *rows])
    assert sold(panel) == {"Bath / Mug": [1, 2, 3], "York / Mug": [1, 2, 3]}
    orders = "\n".join(["Order no,Date,Store,Product,Qty", *(f"{n},{row}" for n, row in enumerate(rows))])
    assert sold(orders) == {"Mug": [2, 4, 6]}


STATUSES = """
    Date,Product,Status,Qty
    2024-03-01,Mug,Paid,1
    2024-03-01,Mug,"Paid, part",2
    2024-03-02,Mug,Open,4
    2024-03-02,Mug,Cancelled,8"""


@pytest.mark.parametrize(
    ("where", "total"),
    [
        ([], 7),
        (["status=paid"], 1),
        (["Status=Paid, part,Open"], 6),
        (["Status=Paid*"], 3),
        (["Status!=Open"], 3),
        (["Status=*"], 15),
        (["Date<=2024-03"], 7),
        (["Date>=2024-03-02", "Qty<5"], 4),
    ],
)
def test_where(sold, where, total):
    assert sum(sold(STATUSES, where=where)["Mug"]) == total


def lines(heading, row):
    return "\n".join([heading, *(row(day, f"2024-03-{day:02}") for day in range(1, 13))])


QUESTIONS = {
    "two quantities": (lines("Date,Item,Web qty,Shop qty", lambda n, day: f"{day},Mug,{n},1"), {78, 12}),
    "money alone": (
        lines("Order no,Date,Item,Total", lambda n, day: f"{n},{day},Mug,{n * 3 + 0.15}"),
        {12, 235.8},
    ),
    "each sign": (lines("Date,Item,Qty", lambda n, day: f"{day},Mug,{9 if n % 3 == 0 else -4}"), {32, 36, 4}),
    "an unknown kind": (
        lines(
            "Date,Item,Type,Qty", lambda n, day: f"{day},Mug,{['Sale', 'Receipt', 'XJ'][n % 3]},{n % 3 + 1}"
        ),
        {4, 16, 24},
    ),
    "few and large rows, in unknown words": (
        lines("Date,Item,Liik,Qty", lambda n, day: f"{day},Mug,{'Müük,2' if n % 4 else 'Ost,12'}"),
        {18, 54},
    ),
    "copies": (lines("Date,Item,Qty", lambda n, day: f"{day},Mug,{n}\n{day},Mug,{n}"), {78, 156}),
    "a run pasted twice": (
        lines("Date,Item,Qty", lambda n, day: f"{day},Mug,1") + lines("", lambda n, day: f"{day},Mug,1"),
        {12, 24},
    ),
    "a row for each fee": (
        lines(
            "Order no,Date,Item,Amount description,Qty,Amount",
            lambda n, day: f"{n},{day},Mug,Principal,2,20\n{n},{day},Mug,Referral,2,3",
        ),
        {24, 48},
    ),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_choice_of_a_question_settles_it(read, name):
    text, totals = QUESTIONS[name]
    with pytest.raises(AmbiguityError) as question:
        read(text)
    assert {
        round(read(text, **choice.options).demand.sum(), 2) for choice in question.value.choices
    } == totals


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (lines("Date,Item,Revenue", lambda n, day: f"{day},Mug,{n}.15"), "looks like money"),
        (
            lines("Date,Item,Qty", lambda n, day: f"{day},Mug,{n} {'box' if n % 2 else 'pcs'}"),
            "several units",
        ),
        (lines("Date,Item,Qty", lambda n, day: f"{day},{'Mug' if n % 2 else 'MUG'},{n}"), "only in case"),
        (lines("Date,SKU,Qty", lambda n, day: f"{day},{'4.01E+12' if n % 2 else 'A1'},{n}"), "rounded codes"),
        (
            lines("Date,Item,Qty", lambda n, day: f"{day if n != 5 else ''},Mug,{n}"),
            "no date left out: row 6",
        ),
    ],
    ids=range(5),
)
def test_what_looks_wrong_is_a_warning(read, text, warning):
    (caution,) = read(text).warnings
    assert warning in caution.text
