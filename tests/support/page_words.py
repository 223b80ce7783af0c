"""A page's headings and answers, from its text."""

import html
import re


def _texts(pattern, page):
    body = page.partition("<noscript>")[0]
    return [" ".join(html.unescape(text).split()) for text in re.findall(pattern, body, re.S)]


def headings(page):
    return _texts(r"<h2>(.*?)</h2>", page)


def answers(page):
    return _texts(r'<p class="answer">(.*?)</p>', page)
