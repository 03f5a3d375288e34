"""The words that column headings and totals use, in the main European languages."""

import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _words("year yr jahr annee an ano anno jaar ar rok")
QUARTER = _words("quarter qtr quartal trimestre kwartaal kvartal")
MONTH = _words("month mon mth monat mois mes mese maand manad maned miesiac")
WEEK = _words("week wk woche kw kalenderwoche semaine semana settimana vecka uke uge tydzien")
DAY = _words("day tag jour dia giorno dag dzien")
DATE = _words("date datum fecha data dato ds dt timestamp datetime")
PERIOD = _words("period periode periodo t time step index")
CALENDAR = (
    YEAR
    | QUARTER
    | MONTH
    | WEEK
    | DAY
    | DATE
    | PERIOD
    | _words("weekday wochentag hour minute zeit uhrzeit heure hora")
)
PERIOD_PREFIX = (CALENDAR - DATE) | _words("w m d p q")

PRODUCT = _words(
    "item sku product part article material series unique upc ean gtin asin plu stockcode artikel "
    "artikelnummer "
    "artikelnr produkt produit producto produto prodotto articulo articolo artigo vare itemid productid"
)
LOCATION = _words(
    "store shop warehouse location site branch plant depot dc region filiale lager magasin tienda loja"
)
ATTRIBUTE = _words(
    "category group family class type description desc kategorie gruppe bezeichnung categorie categoria"
)
QUANTITY = _words(
    "quantity qty units demand y pieces pcs menge anzahl stuck absatz bedarf nachfrage quantite qte demande "
    "cantidad unidades demanda quantita quantidade aantal antal antall ilosc"
)
SALES = _words(
    "sales sold volume amount value orders ordered shipped usage consumption count verkauf ventes "
    "ventas vendite vendas verkoop"
)
NOT_DEMAND = _words(
    "price cost revenue margin discount tax pct percent share flag forecast budget preis umsatz prix precio "
    "prezzo preco prijs pris promo promotion holiday stock inventory"
)
IDENTIFIER = _words(
    "id no nr num number code key line row transaction invoice receipt ticket customer beleg rechnung unnamed"
)
SUMMARY = _words("min max mean average avg median std")
TOTAL = _words(
    "total totals totaal totale totalt totaux sum summe gesamt gesamtergebnis ergebnis subtotal "
    "zwischensumme suma somme razem"
)

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro styczen",
    "february februar fevrier febrero febbraio februari fevereiro luty",
    "march marz maerz mrz mars marzo maart mrt marco marts marzec",
    "april avril abril aprile kwiecien",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec",
    "august aout agosto augustus augusti sierpien",
    "september septembre septiembre settembre setembro wrzesien",
    "october oktober octobre octubre ottobre outubro pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember decembre diciembre dicembre dezembro desember grudzien",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
WEEKDAYS = _words(
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so "
    "lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes sabado domingo"
)


def plain(text: str) -> str:
    """Lower case, without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def words_of(heading: str) -> frozenset[str]:
    """`OrderQty`, `order_qty` and `Order qty.` all give "order" and "qty"."""
    return frozenset(re.findall(r"[^\W\d_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))


def is_total(label: str) -> bool:
    """The label says "total" and nothing else."""
    words = words_of(label)
    return (
        bool(words & TOTAL) and words <= TOTAL | {"grand", "general", "all"} and not re.search(r"\d", label)
    )
