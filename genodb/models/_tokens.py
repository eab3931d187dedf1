"""Bearer tokens."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from genodb.models._base import _Reply, _Request

TokenScope = Literal["read", "write", "admin"]


class TokenRequest(_Request):
    name: str | None = Field(None, description="What lists and logs call it.")
    scope: TokenScope = Field("read", description="Each includes those before it.")
    cohorts: list[str] = Field([], description="It sees only these. Without any, it sees everything.")


class Token(_Reply):
    name: str
    scope: TokenScope
    cohorts: list[str]
    created: datetime


class NewToken(Token):
    token: str = Field(repr=False, description="For `Authorization: Bearer`. It cannot be shown again.")


class Tokens(_Reply):
    tokens: list[Token]
