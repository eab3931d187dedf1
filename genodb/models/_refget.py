"""The replies of GA4GH's refget."""

from pydantic import Field

from genodb.models._base import _Reply


class SequenceAlias(_Reply):
    alias: str = Field(description="The holder's name, a colon, and the sequence's name there.")
    naming_authority: str = Field(description="`genodb-reference` or `genodb-genome`.")


class SequenceMetadata(_Reply):
    """A sequence as refget describes it."""

    md5: str
    ga4gh: str
    trunc512: str
    length: int
    aliases: list[SequenceAlias]


class RefgetSupport(_Reply):
    circular_supported: bool
    algorithms: list[str]
    identifier_types: list[str]
    subsequence_limit: int | None
    supported_api_versions: list[str]


class ServiceInfo(_Reply):
    """GA4GH's description of a service."""

    id: str
    name: str
    type: dict[str, str]
    description: str
    organization: dict[str, str]
    version: str
    refget: RefgetSupport
